# bbilo_add_plugin(NAME SOURCE...) builds one plugin as a shared library that the host finds at run time.
function(bbilo_add_plugin name)
    add_library(${name} MODULE ${ARGN})
    target_link_libraries(${name} PRIVATE bbilo::bbilo)
    # Binding at load turns a missing symbol into a message, not a crash halfway through a run.
    target_link_options(${name} PRIVATE LINKER:--no-undefined LINKER:-z,now)
    set_target_properties(${name} PROPERTIES PREFIX "" CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
    if(PROJECT_NAME STREQUAL "bbilo")
        set_target_properties(${name} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/bbilo)
        set_property(GLOBAL APPEND PROPERTY BBILO_PLUGINS ${name})
    endif()
endfunction()
