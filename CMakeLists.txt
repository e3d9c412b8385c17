cmake_minimum_required(VERSION 3.22)
set(version_file python/dispersive/__init__.py)
set_property(DIRECTORY PROPERTY CMAKE_CONFIGURE_DEPENDS ${version_file})
file(STRINGS ${version_file} version_line REGEX "^__version__")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(gr-dispersive VERSION ${version} LANGUAGES CXX C)

option(DISPERSIVE_WERROR "Treat compiler warnings as errors" OFF)
option(DISPERSIVE_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(DISPERSIVE_BLOCKS "Build the GNU Radio blocks where GNU Radio is found" ON)
set(DISPERSIVE_PYTHON_DIR "" CACHE STRING "Python's package directory, relative to the prefix")

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)

add_compile_options(-Wall -Wextra $<$<BOOL:${DISPERSIVE_WERROR}>:-Werror>)
# GCC cannot see that a loop over a run-time size fills the part of an array that is read.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
if(DISPERSIVE_SANITIZE)
    add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=undefined -O1 -g1)
    add_link_options(-fsanitize=address,undefined)
endif()

add_subdirectory(lib)
add_subdirectory(python)
include(cmake/Install.cmake)

if(TARGET gnuradio-dispersive AND NOT SKBUILD)
    enable_testing()
    add_subdirectory(tests)
endif()
