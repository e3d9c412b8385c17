file(GLOB flowgraph_tests CONFIGURE_DEPENDS qa_*.py)
foreach(test ${flowgraph_tests})
    cmake_path(GET test STEM name)
    add_test(NAME ${name} COMMAND ${Python_EXECUTABLE} ${test})
    set_tests_properties(${name} PROPERTIES ENVIRONMENT
        "PYTHONPATH=${PROJECT_BINARY_DIR}/python;GRC_BLOCKS_PATH=${PROJECT_SOURCE_DIR}/grc")
endforeach()
