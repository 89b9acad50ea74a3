# What the samplers share: a metric, its adaptation, and Hamiltonian dynamics.
add_library(dynamics STATIC
    dynamics/metric.cpp dynamics/metric_estimate.cpp dynamics/adaptation.cpp dynamics/integrator.cpp
    dynamics/hamiltonian_chain.cpp)
target_link_libraries(dynamics PUBLIC bbilo::bbilo)
target_include_directories(dynamics PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
set_target_properties(dynamics PROPERTIES CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)

add_subdirectory(nuts)
add_subdirectory(hmc)
add_subdirectory(mh)
add_subdirectory(map)
add_subdirectory(laplace)
