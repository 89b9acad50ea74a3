# What the families on a grid share.
add_library(tensor_splines STATIC tensor/tensor_spline.cpp tensor/seams.cpp)
target_link_libraries(tensor_splines PUBLIC bbilo::bbilo)
target_include_directories(tensor_splines PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
set_target_properties(tensor_splines PROPERTIES CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)

add_subdirectory(kl)
add_subdirectory(matern)
add_subdirectory(network)
add_subdirectory(piecewise)
add_subdirectory(spline)
