cmake_minimum_required(VERSION 3.25)
project(locate_example LANGUAGES CXX)

find_package(relocd 0.1 REQUIRED)
add_executable(locate_example locate_example.cpp)
target_link_libraries(locate_example PRIVATE relocd::core)
