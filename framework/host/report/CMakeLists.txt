# The HTML pages. npm fetches Vega and Vega-Lite into the build folder, at the versions and checksums of the lock file.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(bbilo_report STATIC ${sources})
target_link_libraries(bbilo_report PUBLIC bbilo_host PRIVATE nlohmann_json::nlohmann_json hdf5::hdf5)
set_source_files_properties(vega_lite.cpp PROPERTIES COMPILE_OPTIONS -O1)  # Its JSON templates take long to optimise

find_program(BBILO_NPM npm REQUIRED)
set(web ${CMAKE_CURRENT_SOURCE_DIR}/web)
set(modules ${CMAKE_CURRENT_BINARY_DIR}/node_modules)
set(fetched ${modules}/vega/build/vega.min.js ${modules}/vega/LICENSE
    ${modules}/vega-lite/build/vega-lite.min.js ${modules}/vega-lite/LICENSE)
add_custom_command(OUTPUT ${fetched}
    COMMAND ${CMAKE_COMMAND} -E copy ${web}/package.json ${web}/package-lock.json .
    COMMAND ${BBILO_NPM} ci --omit=dev --ignore-scripts --prefer-offline --no-audit --no-fund --loglevel=error
    COMMAND ${CMAKE_COMMAND} -E touch_nocreate ${fetched}
    DEPENDS ${web}/package-lock.json
    COMMENT "Fetching Vega and Vega-Lite" VERBATIM)

bbilo_embed(bbilo_report vega ${modules}/vega/build/vega.min.js)
bbilo_embed(bbilo_report vega_licence ${modules}/vega/LICENSE)
bbilo_embed(bbilo_report vega_lite ${modules}/vega-lite/build/vega-lite.min.js)
bbilo_embed(bbilo_report vega_lite_licence ${modules}/vega-lite/LICENSE)
bbilo_embed(bbilo_report page_script ${web}/page.js)
bbilo_embed(bbilo_report page_style ${web}/page.css)

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${web}/package.json)
file(READ ${web}/package.json package)
string(JSON vega GET ${package} dependencies vega)
string(JSON vega_lite GET ${package} dependencies vega-lite)
target_compile_definitions(bbilo_report PRIVATE BBILO_VEGA_VERSION="${vega}" BBILO_VEGA_LITE_VERSION="${vega_lite}"
    BBILO_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
