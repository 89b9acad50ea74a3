# bbilo_embed(TARGET NAME FILE) compiles a text file into a target, as the function bbilo::embedded::NAME().
function(bbilo_embed target name file)
    set(source ${CMAKE_CURRENT_BINARY_DIR}/embedded/${name}.cpp)
    add_custom_command(OUTPUT ${source}
        COMMAND ${CMAKE_COMMAND} -DNAME=${name} -DINPUT=${file} -DOUTPUT=${source} -P ${CMAKE_CURRENT_FUNCTION_LIST_FILE}
        DEPENDS ${file} ${CMAKE_CURRENT_FUNCTION_LIST_FILE} VERBATIM)
    target_sources(${target} PRIVATE ${source})
endfunction()

if(CMAKE_SCRIPT_MODE_FILE)
    file(READ ${INPUT} text)
    file(WRITE ${OUTPUT} "#include <string_view>
namespace bbilo::embedded {
std::string_view ${NAME}() {
    using namespace std::literals;
    return R\"bbilo_embedded(${text})bbilo_embedded\"sv;
}
}
")
endif()
