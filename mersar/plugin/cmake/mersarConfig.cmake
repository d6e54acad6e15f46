# find_package(mersar) gives the target mersar::adc, for `#include <mersar.h>`.
# SystemC is the host's own, so link that beside it. `mersar paths --cmake` prints this folder.

include(CMakeFindDependencyMacro)
find_dependency(Threads)

get_filename_component(mersar_INCLUDE_DIR "${CMAKE_CURRENT_LIST_DIR}/../include" ABSOLUTE)

# The program that was installed with this package comes first: PREFIX/bin beside
# PREFIX/lib/pythonX.Y/site-packages, or FOLDER/bin after `pip install --target FOLDER`.
get_filename_component(_mersar_site "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
get_filename_component(_mersar_prefix "${_mersar_site}/../../.." ABSOLUTE)
find_program(MERSAR_PROGRAM mersar PATHS "${_mersar_site}/bin" "${_mersar_prefix}/bin" NO_DEFAULT_PATH)
find_program(MERSAR_PROGRAM mersar DOC "The mersar that mersar::adc starts, unless MERSAR names another")
unset(_mersar_site)
unset(_mersar_prefix)

if(NOT TARGET mersar::adc)
  add_library(mersar::adc INTERFACE IMPORTED)
  set_target_properties(mersar::adc PROPERTIES
    INTERFACE_INCLUDE_DIRECTORIES "${mersar_INCLUDE_DIR}"
    INTERFACE_LINK_LIBRARIES Threads::Threads)
  if(MERSAR_PROGRAM)
    set_target_properties(mersar::adc PROPERTIES
      INTERFACE_COMPILE_DEFINITIONS "MERSAR_PROGRAM=\"${MERSAR_PROGRAM}\"")
  endif()
endif()
