# A tree that can be moved: the program finds its library by a relative path, and the library its plugins beside itself.
include(CMakePackageConfigHelpers)

get_property(plugins GLOBAL PROPERTY BBILO_PLUGINS)
add_custom_target(libraries DEPENDS bbilo_core ${plugins})
set_target_properties(bbilo PROPERTIES INSTALL_RPATH $ORIGIN/../lib)
set_target_properties(${plugins} PROPERTIES INSTALL_RPATH $ORIGIN/..)
# Libraries outside the loader's own folders, such as HDF5 or a LibTorch of the user's, stay where the build found them.
set_target_properties(bbilo bbilo_core ${plugins} PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

if(BBILO_LEVEL)
    install(TARGETS bbilo_core LIBRARY DESTINATION lib/glibc-hwcaps/${BBILO_LEVEL})
    install(TARGETS ${plugins} LIBRARY DESTINATION lib/glibc-hwcaps/${BBILO_LEVEL}/bbilo)
    return()
endif()

install(TARGETS bbilo RUNTIME DESTINATION bin)
install(TARGETS bbilo_core EXPORT bbilo LIBRARY DESTINATION lib INCLUDES DESTINATION include)
install(TARGETS ${plugins} LIBRARY DESTINATION lib/bbilo)
install(DIRECTORY framework/core/include/bbilo DESTINATION include)
install(DIRECTORY configs docs DESTINATION share/bbilo)
install(DIRECTORY python/bbilo DESTINATION lib/python3/dist-packages PATTERN __pycache__ EXCLUDE)
install(FILES README.md LICENSE DESTINATION share/bbilo)
install(FILES packaging/completion.bash DESTINATION share/bash-completion/completions RENAME bbilo)

# The program also holds Vega and Vega-Lite, whose licences must go wherever it does.
set(modules ${PROJECT_BINARY_DIR}/framework/host/report/node_modules)
install(FILES LICENSE DESTINATION share/doc/bbilo RENAME copyright)
foreach(module vega vega-lite)
    install(FILES ${modules}/${module}/LICENSE DESTINATION share/doc/bbilo RENAME copyright.${module})
endforeach()

set(manual ${PROJECT_BINARY_DIR}/bbilo.1.gz)
install(CODE "execute_process(COMMAND [[${PROJECT_SOURCE_DIR}/packaging/manual.sh]] [[$<TARGET_FILE:bbilo>]] [[${manual}]]
    COMMAND_ERROR_IS_FATAL ANY)")
install(FILES ${manual} DESTINATION share/man/man1)

write_basic_package_version_file(bbiloConfigVersion.cmake COMPATIBILITY SameMinorVersion)
install(EXPORT bbilo NAMESPACE bbilo:: FILE bbiloTargets.cmake DESTINATION lib/cmake/bbilo)
install(FILES cmake/bbiloConfig.cmake cmake/AddPlugin.cmake ${PROJECT_BINARY_DIR}/bbiloConfigVersion.cmake
    DESTINATION lib/cmake/bbilo)
