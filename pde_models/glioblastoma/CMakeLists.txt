# Debian's NIFTI package for CMake names files that are not there, so the library is found by hand.
find_path(NIFTI_INCLUDE_DIR nifti2_io.h PATH_SUFFIXES nifti REQUIRED)
find_library(NIFTI_LIBRARY nifti2 REQUIRED)
find_package(ZLIB REQUIRED)

add_library(bbilo_nifti STATIC geometry.cpp reading.cpp writing.cpp)
target_include_directories(bbilo_nifti SYSTEM PRIVATE ${NIFTI_INCLUDE_DIR})
target_link_libraries(bbilo_nifti PUBLIC bbilo::bbilo PRIVATE ${NIFTI_LIBRARY} ZLIB::ZLIB)
set_target_properties(bbilo_nifti PROPERTIES CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)

bbilo_add_plugin(glioblastoma glioblastoma.cpp labels.cpp grid.cpp anatomy.cpp cells.cpp outline.cpp round_scales.cpp
                 sectors.cpp fitted_scales.cpp maps.cpp scores.cpp outputs.cpp painter.cpp panels.cpp)
target_link_libraries(glioblastoma PRIVATE bbilo_nifti Boost::headers)

add_executable(brain_phantom phantom.cpp)
target_link_libraries(brain_phantom PRIVATE bbilo_nifti)
