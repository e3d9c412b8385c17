# A wheel holds everything inside the package. Otherwise each thing goes where an out-of-tree
# module's does. All paths are relative, so that `cmake --install --prefix` works.
if(SKBUILD)
    set(package_dir gnuradio/dispersive)
    set(library_dir ${package_dir})
    set(grc_dir ${package_dir}/grc)
else()
    execute_process(
        COMMAND ${Python_EXECUTABLE} ${PROJECT_SOURCE_DIR}/cmake/python_paths.py
                ${CMAKE_INSTALL_PREFIX}
        OUTPUT_VARIABLE python_paths COMMAND_ERROR_IS_FATAL ANY)
    list(POP_FRONT python_paths installed_python site_dir)
    if(DISPERSIVE_PYTHON_DIR)
        set(site_dir ${DISPERSIVE_PYTHON_DIR})
    endif()
    set(package_dir ${site_dir}/gnuradio/dispersive)
    set(library_dir ${CMAKE_INSTALL_LIBDIR})
    set(grc_dir ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
endif()

set(libraries gnuradio-dispersive-kernels)
set(modules _kernels)
if(TARGET gnuradio-dispersive)
    list(APPEND libraries gnuradio-dispersive)
    list(APPEND modules _blocks)
endif()

# The modules find their libraries without ldconfig.
file(RELATIVE_PATH to_libraries /${package_dir} /${library_dir})
set_target_properties(${modules} PROPERTIES INSTALL_RPATH "$ORIGIN/${to_libraries}")
set_target_properties(${libraries} PROPERTIES INSTALL_RPATH "$ORIGIN")

install(TARGETS ${libraries} EXPORT targets LIBRARY DESTINATION ${library_dir})
install(TARGETS ${modules} LIBRARY DESTINATION ${package_dir})
install(DIRECTORY python/dispersive/ DESTINATION ${package_dir}
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
install(DIRECTORY grc/ DESTINATION ${grc_dir})

if(NOT SKBUILD)
    include(CMakePackageConfigHelpers)
    set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-dispersive)
    file(RELATIVE_PATH bin_to_site /${CMAKE_INSTALL_BINDIR} /${site_dir})
    configure_file(cmake/gr-dispersive.in gr-dispersive @ONLY)
    configure_file(cmake/gnuradio-dispersiveConfig.cmake.in gnuradio-dispersiveConfig.cmake @ONLY)
    write_basic_package_version_file(gnuradio-dispersiveConfigVersion.cmake
                                     COMPATIBILITY SameMajorVersion)

    # Users may not write there, so Python would compile the package again at every start.
    install(CODE "
        set(package \"${package_dir}\")
        cmake_path(ABSOLUTE_PATH package BASE_DIRECTORY \"\${CMAKE_INSTALL_PREFIX}/\")
        execute_process(COMMAND \"${installed_python}\" -m compileall -qf
                        -d \"\${package}\" \"\$ENV{DESTDIR}\${package}\")")
    install(PROGRAMS ${PROJECT_BINARY_DIR}/gr-dispersive TYPE BIN)
    install(DIRECTORY include/ TYPE INCLUDE)
    install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/dispersive
            PATTERN __pycache__ EXCLUDE)
    install(EXPORT targets NAMESPACE gnuradio:: FILE gnuradio-dispersiveTargets.cmake
            DESTINATION ${config_dir})
    install(FILES ${PROJECT_BINARY_DIR}/gnuradio-dispersiveConfig.cmake
                  ${PROJECT_BINARY_DIR}/gnuradio-dispersiveConfigVersion.cmake
            DESTINATION ${config_dir})

    file(READ MANIFEST.yml manifest)
    file(WRITE ${PROJECT_BINARY_DIR}/MANIFEST.yml "${manifest}version: ${PROJECT_VERSION}\n")
    install(FILES ${PROJECT_BINARY_DIR}/MANIFEST.yml RENAME MANIFEST-${PROJECT_VERSION}.yml
            DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/manifests/dispersive)

    add_custom_target(uninstall
        COMMAND ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake
        WORKING_DIRECTORY ${PROJECT_BINARY_DIR})
endif()
