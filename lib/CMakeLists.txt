set(public_headers $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)

file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS kernels/*.cc)
add_library(gnuradio-dispersive-kernels SHARED ${kernel_sources})
target_include_directories(gnuradio-dispersive-kernels
    PUBLIC ${public_headers} $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>)
target_compile_features(gnuradio-dispersive-kernels PUBLIC cxx_std_17)
target_link_libraries(gnuradio-dispersive-kernels
    PRIVATE hwy::hwy ${FFTW_THREADS} PkgConfig::FFTW Threads::Threads)
# Without these GCC guards each complex product against NaN, and each sqrt for errno.
target_compile_options(gnuradio-dispersive-kernels PRIVATE
    -fno-math-errno -fno-semantic-interposition $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules>)
# At -O2 it would leave every plain loop scalar whose length it does not know.
target_compile_options(gnuradio-dispersive-kernels PRIVATE
    $<$<CXX_COMPILER_ID:GNU>:-fvect-cost-model=dynamic>)
# Under its generic tuning it loads a vector again for each product, and the loads set the pace.
if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
    target_compile_options(gnuradio-dispersive-kernels PRIVATE
        $<$<CXX_COMPILER_ID:GNU>:-mtune=skylake-avx512>)
endif()
target_precompile_headers(gnuradio-dispersive-kernels PRIVATE
    <algorithm> <complex> <functional> <memory> <vector>)

if(Gnuradio_FOUND)
    file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)
    add_library(gnuradio-dispersive SHARED ${block_sources})
    target_link_libraries(gnuradio-dispersive
        PUBLIC gnuradio-dispersive-kernels gnuradio::gnuradio-runtime
        PRIVATE gnuradio::gnuradio-fft)
    # Most of each file's time goes to GNU Radio's headers.
    set_target_properties(gnuradio-dispersive PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endif()

# The bindings are not optimised, and their copies of the standard templates would replace ours.
include(CheckLinkerFlag)
check_linker_flag(CXX LINKER:-Bsymbolic-functions LINKER_BINDS_OWN_FUNCTIONS)
foreach(library gnuradio-dispersive-kernels gnuradio-dispersive)
    if(LINKER_BINDS_OWN_FUNCTIONS AND TARGET ${library})
        target_link_options(${library} PRIVATE LINKER:-Bsymbolic-functions)
    endif()
endforeach()
