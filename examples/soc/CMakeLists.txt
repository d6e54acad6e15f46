cmake_minimum_required(VERSION 3.16)
project(soc CXX)

set(CMAKE_CXX_STANDARD 17 CACHE STRING "It must be the standard that SystemC was built with")
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

# The converter. Give -Dmersar_DIR=$(mersar paths --cmake), or let the mersar on the path say where it is.
if(NOT mersar_DIR)
  execute_process(COMMAND mersar paths --cmake OUTPUT_VARIABLE mersar_hint OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
find_package(mersar REQUIRED HINTS "${mersar_hint}")

# SystemC is the platform's own: its CMake package if it has one, and otherwise its header and library.
find_package(SystemCLanguage QUIET HINTS ENV SYSTEMC_HOME NO_CMAKE_PACKAGE_REGISTRY)
if(NOT TARGET SystemC::systemc)
  find_path(SYSTEMC_INCLUDE systemc.h HINTS ENV SYSTEMC_HOME PATH_SUFFIXES include)
  find_library(SYSTEMC_LIBRARY systemc HINTS ENV SYSTEMC_HOME PATH_SUFFIXES lib lib64 lib-linux64)
  add_library(SystemC::systemc UNKNOWN IMPORTED)
  set_target_properties(SystemC::systemc PROPERTIES
    IMPORTED_LOCATION "${SYSTEMC_LIBRARY}" INTERFACE_INCLUDE_DIRECTORIES "${SYSTEMC_INCLUDE}")
endif()

add_executable(soc main.cpp)
target_link_libraries(soc PRIVATE mersar::adc SystemC::systemc)
