find_package(Catch2 2.13 REQUIRED)

add_library(test_main STATIC EXCLUDE_FROM_ALL main.cpp)
target_link_libraries(test_main PUBLIC Catch2::Catch2 bbilo::bbilo)
target_include_directories(test_main PUBLIC ${CMAKE_CURRENT_SOURCE_DIR} ${PROJECT_SOURCE_DIR})
target_compile_definitions(test_main PUBLIC CATCH_CONFIG_FAST_COMPILE)
# The work under test happens in the libraries, so the tests themselves are built for a short compile.
target_compile_options(test_main PUBLIC -O0)

get_property(plugins GLOBAL PROPERTY BBILO_PLUGINS)
add_custom_target(tests)

# bbilo_add_tests(NAME FOLDER [LIBRARY...]) makes one test program of the sources in a folder.
function(bbilo_add_tests name folder)
    file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
    add_executable(test_${name} EXCLUDE_FROM_ALL ${sources})
    target_link_libraries(test_${name} PRIVATE test_main ${ARGN})
    add_dependencies(test_${name} bbilo_core ${plugins})
    add_dependencies(tests test_${name})
    add_test(NAME ${name} COMMAND test_${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
endfunction()


# Plugins that only tests use, kept where the host does not look unless it is told to.
bbilo_add_plugin(closed_form plugins/closed_form.cpp)
set_target_properties(closed_form PROPERTIES EXCLUDE_FROM_ALL ON LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/test_plugins)

bbilo_add_tests(recovery recovery nlohmann_json::nlohmann_json)
target_compile_definitions(test_recovery PRIVATE BBILO_COMMAND="$<TARGET_FILE:bbilo>")
add_dependencies(test_recovery bbilo)
