cmake_minimum_required(VERSION 3.18)
project(archivist VERSION 0.2.0 DESCRIPTION "Write, read and audit verifiable archives" LANGUAGES C)

option(ARCHIVIST_TESTS "Build the unit tests and the benchmark's baselines" OFF)
option(ARCHIVIST_FUZZ "Build the libFuzzer targets, which needs clang" OFF)
option(ARCHIVIST_WERROR "Treat warnings in the source as errors" OFF)
set(ARCHIVIST_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()
set(CMAKE_C_FLAGS_RELEASE "-O2") # assertions stay in
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64 ARCHIVIST_VERSION="${PROJECT_VERSION}")
if(ARCHIVIST_SANITIZE)
  add_compile_options(-g -fsanitize=${ARCHIVIST_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${ARCHIVIST_SANITIZE})
endif()

include(CheckPIESupported)
check_pie_supported()
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(NOT ARCHIVIST_SANITIZE)
  add_compile_options(-fstack-protector-strong -fstack-clash-protection
                      "$<$<NOT:$<CONFIG:Debug>>:-U_FORTIFY_SOURCE;-D_FORTIFY_SOURCE=2>")
  add_link_options(LINKER:-z,relro,-z,now,-z,noexecstack)
endif()

include(CheckIPOSupported)
check_ipo_supported(RESULT has_ipo)
if(has_ipo AND NOT ARCHIVIST_SANITIZE)
  set(CMAKE_INTERPROCEDURAL_OPTIMIZATION_RELEASE ON)
endif()

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(CORE_LIBS REQUIRED IMPORTED_TARGET libzstd zlib libdeflate libcrypto>=3)
pkg_check_modules(UTF8PROC REQUIRED IMPORTED_TARGET libutf8proc)
pkg_check_modules(SECP256K1 REQUIRED IMPORTED_TARGET libsecp256k1>=0.2)
pkg_check_modules(CJSON REQUIRED IMPORTED_TARGET libcjson)
pkg_check_modules(LIBARCHIVE REQUIRED libarchive>=3.6)
pkg_check_modules(LIBZIP REQUIRED libzip>=1.7)
pkg_check_modules(LIBCURL REQUIRED libcurl)
pkg_check_modules(LIBMICROHTTPD REQUIRED libmicrohttpd>=0.9.73)
find_library(LIBWSLAY_LINK_LIBRARIES wslay REQUIRED) # it has no pkg-config file
find_path(LIBWSLAY_INCLUDE_DIRS wslay/wslay.h REQUIRED)

set(warnings -Wall -Wextra -Wconversion -Wshadow -Wformat=2 -Wno-format-nonliteral -Wvla
             -Wstrict-prototypes -Wmissing-prototypes $<$<BOOL:${ARCHIVIST_WERROR}>:-Werror>)

# A module is every C file under src/NAME. The remaining arguments are what it links to.
function(archivist_module name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/${name}/*.c)
  add_library(archivist_${name} STATIC ${sources})
  target_include_directories(archivist_${name} PUBLIC include)
  target_compile_options(archivist_${name} PRIVATE ${warnings})
  target_link_libraries(archivist_${name} PUBLIC ${ARGN})
endfunction()

archivist_module(core PkgConfig::UTF8PROC PkgConfig::CORE_LIBS Threads::Threads ${CMAKE_DL_LIBS})
archivist_module(ipld archivist_core PkgConfig::SECP256K1)
archivist_module(audit archivist_core)
archivist_module(plc archivist_audit archivist_ipld)
archivist_module(gca archivist_audit)
archivist_module(bag archivist_audit PkgConfig::UTF8PROC PkgConfig::CJSON)
archivist_module(basal archivist_audit archivist_ipld)
archivist_module(zzzync archivist_ipld)
archivist_module(cli archivist_plc archivist_gca archivist_bag archivist_basal archivist_zzzync)

# The module loads this library itself (core/library.h), from LIBRARY_PATH.
function(load_on_demand module library)
  list(GET ${library}_LINK_LIBRARIES 0 link)
  get_filename_component(file ${link} REALPATH)
  string(REGEX REPLACE "(\\.so\\.[0-9]+)[.0-9]*$" "\\1" file ${file})
  target_compile_definitions(archivist_${module} PRIVATE ${library}_PATH="${file}")
  target_include_directories(archivist_${module} SYSTEM PRIVATE ${${library}_INCLUDE_DIRS})
endfunction()

load_on_demand(core LIBCURL)
load_on_demand(bag LIBARCHIVE)
load_on_demand(bag LIBZIP)
load_on_demand(plc LIBMICROHTTPD)
load_on_demand(plc LIBWSLAY)

add_executable(archivist src/main.c)
target_compile_options(archivist PRIVATE ${warnings})
target_link_libraries(archivist PRIVATE archivist_cli)

if(NOT ARCHIVIST_SANITIZE)
  add_subdirectory(dist)
endif()
if(ARCHIVIST_TESTS OR ARCHIVIST_FUZZ)
  add_subdirectory(tests/fuzz)
endif()
if(ARCHIVIST_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
