# Run by the target `uninstall`, in the build directory.
if(NOT EXISTS install_manifest.txt)
    message(FATAL_ERROR "nothing was installed from this build: it has no install_manifest.txt")
endif()
file(STRINGS install_manifest.txt installed ENCODING UTF-8)
list(TRANSFORM installed PREPEND "$ENV{DESTDIR}")

set(folders)
foreach(file IN LISTS installed)
    # Unlike file(REMOVE), this fails where it has no right to remove.
    execute_process(COMMAND ${CMAKE_COMMAND} -E rm -f -- ${file} COMMAND_ERROR_IS_FATAL ANY)
    if(file MATCHES "^(.*/(gnuradio[/-]|examples/|manifests/)dispersive)/")
        list(APPEND folders ${CMAKE_MATCH_1})
    endif()
endforeach()

# Python would still import an empty folder. What a user has put into one stays.
list(REMOVE_DUPLICATES folders)
foreach(folder IN LISTS folders)
    file(GLOB_RECURSE left ${folder}/*)
    list(FILTER left EXCLUDE REGEX "/__pycache__/")
    if(NOT left)
        file(REMOVE_RECURSE ${folder})
    endif()
endforeach()
