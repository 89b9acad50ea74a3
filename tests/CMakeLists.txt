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
bbilo_add_tests(verdicts verdicts nlohmann_json::nlohmann_json)
target_sources(test_verdicts PRIVATE recovery/trial.cpp)
set_source_files_properties(verdicts/generators.cpp verdicts/instance.cpp PROPERTIES COMPILE_OPTIONS -O2)
foreach(name recovery verdicts)
    target_compile_definitions(test_${name} PRIVATE BBILO_PROGRAM="$<TARGET_FILE:bbilo>")
    add_dependencies(test_${name} bbilo)
endforeach()
bbilo_add_tests(networks networks bbilo_lower_level bbilo_host)
target_sources(test_networks PRIVATE allocations.cpp)

add_test(NAME cases COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/cases.sh $<TARGET_FILE:bbilo> WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
set_tests_properties(cases PROPERTIES SKIP_RETURN_CODE 77)

add_test(NAME installed COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/installed.sh ${PROJECT_BINARY_DIR})
set_tests_properties(installed PROPERTIES ENVIRONMENT "CMAKE_GENERATOR=${CMAKE_GENERATOR};CXX=${CMAKE_CXX_COMPILER}")

add_test(NAME packaged COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/packaged.sh ${PROJECT_BINARY_DIR})
add_test(NAME release COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/release.sh ${PROJECT_BINARY_DIR} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
# These install the build, which writes files in its folder.
set_tests_properties(installed packaged release PROPERTIES RESOURCE_LOCK install)

add_test(NAME layout COMMAND /usr/bin/python3 ${CMAKE_CURRENT_SOURCE_DIR}/layout.py ${PROJECT_SOURCE_DIR})

add_test(NAME setup COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/setup.sh)
add_test(NAME spreadsheet COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/spreadsheet.sh $<TARGET_FILE:bbilo>)
add_test(NAME ring COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/ring.sh $<TARGET_FILE:bbilo>)
add_test(NAME slurm COMMAND ${PROJECT_SOURCE_DIR}/scripts/with-slurm ${CMAKE_CURRENT_SOURCE_DIR}/slurm.sh $<TARGET_FILE:bbilo>)
set_tests_properties(slurm PROPERTIES TIMEOUT 600 ENVIRONMENT BBILO_PLUGIN_PATH=${PROJECT_BINARY_DIR}/lib/test_plugins)
set_tests_properties(slurm packaged release PROPERTIES SKIP_RETURN_CODE 77)
set(pytest /usr/bin/python3 -B -m pytest -q -p no:cacheprovider)
add_test(NAME python COMMAND ${pytest} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}/python)
add_test(NAME workbooks COMMAND ${pytest} ${CMAKE_CURRENT_SOURCE_DIR}/input/workbooks.py)
set_tests_properties(python workbooks PROPERTIES ENVIRONMENT BBILO=$<TARGET_FILE:bbilo>)
add_test(NAME pip COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/pip.sh $<TARGET_FILE:bbilo>)
add_test(NAME limits COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/limits.sh $<TARGET_FILE:bbilo> $<TARGET_FILE:no_flock>)
add_library(no_flock MODULE EXCLUDE_FROM_ALL no_flock.cpp)
set_target_properties(no_flock PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
add_dependencies(tests no_flock)
set_tests_properties(limits PROPERTIES ENVIRONMENT BBILO_PLUGIN_PATH=${PROJECT_BINARY_DIR}/lib/test_plugins)
foreach(name tumour tumour_volumes)
    add_test(NAME ${name} COMMAND /usr/bin/python3 -B tests/models/${name}.py $<TARGET_FILE:bbilo> WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
endforeach()

bbilo_add_tests(input input bbilo_host)
bbilo_add_tests(experiment experiment bbilo_host)
bbilo_add_tests(report report bbilo_report)
bbilo_add_tests(commands commands bbilo_host)
add_dependencies(test_experiment closed_form)
add_dependencies(test_commands closed_form bbilo)
set_tests_properties(experiment PROPERTIES ENVIRONMENT BBILO_PLUGIN_PATH=${PROJECT_BINARY_DIR}/lib/test_plugins)
target_compile_definitions(test_commands PRIVATE
    BBILO_PROGRAM="$<TARGET_FILE:bbilo>" BBILO_TEST_PLUGINS="${PROJECT_BINARY_DIR}/lib/test_plugins")

# The fuzzers are always compiled, so that they cannot rot, but only the `fuzz` preset links them.
foreach(name table expression mesh)
    add_library(fuzzed_${name} OBJECT EXCLUDE_FROM_ALL fuzz/${name}.cpp)
    target_link_libraries(fuzzed_${name} PUBLIC bbilo::bbilo)
    add_dependencies(tests fuzzed_${name})
    if(BBILO_FUZZ)
        add_executable(fuzz_${name} EXCLUDE_FROM_ALL)
        target_link_libraries(fuzz_${name} PRIVATE fuzzed_${name})
        target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
    endif()
endforeach()

add_library(test_problems OBJECT EXCLUDE_FROM_ALL problems.cpp allocations.cpp)
target_link_libraries(test_problems PUBLIC test_main)
foreach(part expression statistics samplers models functions reference shapes)
    bbilo_add_tests(${part} ${part} test_problems)
endforeach()
target_link_libraries(test_shapes PRIVATE bbilo_elements)
bbilo_add_tests(selection selection test_problems bbilo_selection)
bbilo_add_tests(modes modes test_problems bbilo_host)

# Benchmarks are compiled with the tests, and run by hand.
foreach(name networks paper calibration)
    add_executable(bench_${name} EXCLUDE_FROM_ALL benchmarks/${name}.cpp)
    target_link_libraries(bench_${name} PRIVATE bbilo_host)
    target_include_directories(bench_${name} PRIVATE .)
    target_compile_options(bench_${name} PRIVATE -O0)
    add_dependencies(bench_${name} ${plugins})
    add_dependencies(tests bench_${name})
endforeach()
target_link_libraries(bench_networks PRIVATE bbilo_lower_level PkgConfig::OpenBLAS)
