# What is installed, and the Debian package of it.
include(GNUInstallDirs)
install(TARGETS archivist)
install(PROGRAMS archivist-slurm TYPE BIN)

# Installs what `archivist ARGUMENTS...` prints.
function(install_output name destination)
  add_custom_command(OUTPUT ${name} COMMAND archivist ${ARGN} > ${name} DEPENDS archivist)
  add_custom_target(generate_${name} ALL DEPENDS ${name})
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${name} DESTINATION ${destination})
endfunction()

set(share ${CMAKE_INSTALL_DATADIR})
if(NOT CMAKE_CROSSCOMPILING)
  install_output(archivist.1 ${CMAKE_INSTALL_MANDIR}/man1 manpage)
  install_output(archivist.bash ${share}/bash-completion/completions completions bash)
  install_output(_archivist ${share}/zsh/vendor-completions completions zsh)
  # Debian's zsh looks in one place under /usr, and in another under /usr/local.
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/_archivist DESTINATION ${share}/zsh/site-functions)
  install_output(archivist.fish ${share}/fish/vendor_completions.d completions fish)
endif()

file(GLOB units CONFIGURE_DEPENDS *.service *.timer)
install(FILES ${units} DESTINATION lib/systemd/system)
install(FILES ../README.md ../LICENSE TYPE DOC)
install(DIRECTORY ../docs ../specs TYPE DOC)

set(CPACK_GENERATOR DEB)
set(CPACK_SOURCE_GENERATOR TGZ)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The archivist project")
set(CPACK_PACKAGE_DESCRIPTION "plcbundle, GCA1 buckets, Bendo and BagIt, Basal logs and Zzzync.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION utils)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# These are loaded on demand, so not found above.
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "libarchive13, libcurl4, libmicrohttpd12, libwslay1, libzip4")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS ca-certificates)
include(CPack)
