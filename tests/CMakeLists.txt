pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

# Each unit/test_NAME.c is a program of its own.
file(GLOB unit_tests CONFIGURE_DEPENDS unit/test_*.c)
foreach(source IN LISTS unit_tests)
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE archivist_cli PkgConfig::CMOCKA PkgConfig::CJSON)
  add_test(NAME ${name} COMMAND ${name})
endforeach()

add_executable(plc_floor bench/plc_floor.c)
target_link_libraries(plc_floor PRIVATE PkgConfig::CORE_LIBS PkgConfig::CJSON)
add_executable(signature_floor bench/signature_floor.c)
target_link_libraries(signature_floor PRIVATE PkgConfig::SECP256K1)
add_library(sign_export MODULE bench/sign_export.c)
target_link_libraries(sign_export PRIVATE archivist_ipld)

add_library(fault_shim MODULE faults/shim.c)
add_library(read_shim MODULE faults/read_shim.c)
add_library(dest_shim MODULE faults/dest_shim.c)
foreach(shim fault_shim read_shim dest_shim)
  set_target_properties(${shim} PROPERTIES COMPILE_OPTIONS "" LINK_OPTIONS "") # no sanitizer
  target_link_libraries(${shim} PRIVATE ${CMAKE_DL_LIBS})
endforeach()
