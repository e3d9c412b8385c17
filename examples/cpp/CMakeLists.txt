cmake_minimum_required(VERSION 3.22)
project(loopback CXX C)

find_package(gnuradio-dispersive REQUIRED)
add_executable(loopback loopback.cc)
target_link_libraries(loopback PRIVATE gnuradio::gnuradio-dispersive)
