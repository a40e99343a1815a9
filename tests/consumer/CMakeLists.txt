cmake_minimum_required(VERSION 3.25)
project(consumer C CXX)
find_package(entrospec 0.1 REQUIRED)
add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE entrospec::entrospec)

add_executable(c_consumer main.c)
set_target_properties(c_consumer PROPERTIES C_STANDARD 90 C_EXTENSIONS OFF)
target_link_libraries(c_consumer PRIVATE entrospec::entrospec m)
