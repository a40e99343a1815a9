# The man page and the shell's completion, which the program makes from its own flags.
function(add_page what name folder)
  set(page ${PROJECT_BINARY_DIR}/generated/pages/${name})
  file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/generated/pages)
  add_custom_command(OUTPUT ${page} DEPENDS entrospec_cli entrospec_frontend
    COMMAND entrospec_cli generate ${what} > ${page} VERBATIM)
  add_custom_target(entrospec_${what} ALL DEPENDS ${page})
  if(SKBUILD)
    # pip puts this folder's files under the environment's prefix.
    set(folder ${SKBUILD_DATA_DIR}/${folder})
  endif()
  install(FILES ${page} DESTINATION ${folder})
endfunction()

if(NOT CMAKE_CROSSCOMPILING)
  add_page(man entrospec.1 ${CMAKE_INSTALL_MANDIR}/man1)
  add_page(completion entrospec ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
endif()
