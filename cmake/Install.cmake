# A tree that can be moved: the program finds its library by a relative path, and the library its plugins beside itself.
include(CMakePackageConfigHelpers)

get_property(plugins GLOBAL PROPERTY BBILO_PLUGINS)
set_target_properties(bbilo PROPERTIES INSTALL_RPATH $ORIGIN/../lib)
set_target_properties(${plugins} PROPERTIES INSTALL_RPATH $ORIGIN/..)
# Libraries outside the loader's own folders, such as HDF5 or a LibTorch of the user's, stay where the build found them.
set_target_properties(bbilo bbilo_core ${plugins} PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

install(TARGETS bbilo RUNTIME DESTINATION bin)
install(TARGETS bbilo_core EXPORT bbilo LIBRARY DESTINATION lib INCLUDES DESTINATION include)
install(TARGETS ${plugins} LIBRARY DESTINATION lib/bbilo)
install(DIRECTORY framework/include/bbilo DESTINATION include)
install(DIRECTORY configs docs DESTINATION share/bbilo)
install(FILES README.md LICENSE DESTINATION share/bbilo)

write_basic_package_version_file(bbiloConfigVersion.cmake COMPATIBILITY SameMinorVersion)
install(EXPORT bbilo NAMESPACE bbilo:: FILE bbiloTargets.cmake DESTINATION lib/cmake/bbilo)
install(FILES cmake/bbiloConfig.cmake cmake/AddPlugin.cmake ${PROJECT_BINARY_DIR}/bbiloConfigVersion.cmake
    DESTINATION lib/cmake/bbilo)
