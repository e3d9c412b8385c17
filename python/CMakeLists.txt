# The build tree holds an importable package: links to the sources beside the extension modules.
set(package ${PROJECT_BINARY_DIR}/python/gnuradio/dispersive)
file(MAKE_DIRECTORY ${package})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/dispersive
     dispersive/[a-z]* dispersive/*.py)
list(REMOVE_ITEM entries bindings)
foreach(entry ${entries})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/dispersive/${entry} ${package}/${entry} SYMBOLIC)
endforeach()

function(add_bindings name library)
    file(GLOB sources CONFIGURE_DEPENDS dispersive/bindings/${name}/*.cc)
    Python_add_library(_${name} MODULE WITH_SOABI ${sources})
    target_include_directories(_${name} PRIVATE dispersive)
    target_link_libraries(_${name} PRIVATE ${library} pybind11::headers)
    # Bindings only forward calls, and optimising them would double the build time.
    target_compile_options(_${name} PRIVATE -O0)
    target_precompile_headers(_${name} PRIVATE ${ARGN})
    # Files compiled together share pybind11's templates. Each gets its own name for `own_file`.
    set_target_properties(_${name} PROPERTIES
        UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 7 UNITY_BUILD_UNIQUE_ID own_file
        LIBRARY_OUTPUT_DIRECTORY ${package} CXX_VISIBILITY_PRESET hidden)
endfunction()

set(pybind_headers <pybind11/complex.h> <pybind11/numpy.h> <pybind11/stl.h>)
add_bindings(kernels gnuradio-dispersive-kernels ${pybind_headers})
# Every call of a kernel goes through this file, so it is optimised. As an object of its own it is
# linked first, and its copies of the templates are the ones that are kept.
add_library(kernel_call OBJECT dispersive/bindings/call.cc)
target_include_directories(kernel_call PRIVATE dispersive)
target_link_libraries(kernel_call PRIVATE gnuradio-dispersive-kernels pybind11::headers Python::Module)
set_target_properties(kernel_call PROPERTIES
    POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
target_sources(_kernels PRIVATE $<TARGET_OBJECTS:kernel_call>)
if(TARGET gnuradio-dispersive)
    add_bindings(blocks gnuradio-dispersive ${pybind_headers} <gnuradio/block.h>)
endif()
