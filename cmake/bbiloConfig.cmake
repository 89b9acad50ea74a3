# find_package(bbilo) gives the target bbilo::bbilo and the function bbilo_add_plugin.
include(${CMAKE_CURRENT_LIST_DIR}/bbiloTargets.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/AddPlugin.cmake)
