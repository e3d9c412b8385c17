# The first python3 on PATH may not be the one that has GNU Radio.
function(imports_gnuradio result candidate)
    execute_process(COMMAND ${candidate} -c "from gnuradio import gr"
                    RESULT_VARIABLE status OUTPUT_QUIET ERROR_QUIET)
    if(NOT status EQUAL 0)
        set(${result} FALSE PARENT_SCOPE)
    endif()
endfunction()

if(NOT Python_EXECUTABLE AND CMAKE_VERSION VERSION_GREATER_EQUAL 3.25)
    find_program(GNURADIO_PYTHON python3 VALIDATOR imports_gnuradio)
    if(GNURADIO_PYTHON)
        set(Python_EXECUTABLE ${GNURADIO_PYTHON})
    endif()
endif()
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)

# The system's pybind11, not pip's: the blocks share types with GNU Radio's bindings.
find_package(pybind11 CONFIG REQUIRED)
find_package(hwy CONFIG REQUIRED)
if(hwy_VERSION AND hwy_VERSION VERSION_LESS 1.0.3)
    message(FATAL_ERROR "Highway ${hwy_VERSION} is too old: 1.0.3 or later is needed")
endif()
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f>=3.3.9)
# It has no pkg-config file of its own.
find_library(FFTW_THREADS fftw3f_threads HINTS ${FFTW_LIBDIR} REQUIRED)

if(DISPERSIVE_BLOCKS)
    set(ENABLE_PYTHON OFF)
    set(ENABLE_TESTING ON)
    find_package(Gnuradio 3.10 QUIET COMPONENTS fft)
endif()
if(NOT Gnuradio_FOUND)
    message(STATUS "Without GNU Radio: building the kernels, pulse design and simulate only")
endif()
