# The library behind the public headers, which the host and every plugin link.
file(GLOB core_sources CONFIGURE_DEPENDS
    core/*/*.cpp host/loading/*.cpp)
add_library(bbilo_core SHARED ${core_sources})
add_library(bbilo::bbilo ALIAS bbilo_core)
set_target_properties(bbilo_core PROPERTIES OUTPUT_NAME bbilo EXPORT_NAME bbilo)
target_compile_features(bbilo_core PUBLIC cxx_std_20)
target_include_directories(bbilo_core PUBLIC
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/core/include> $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/core>)
target_include_directories(bbilo_core PRIVATE host)
target_include_directories(bbilo_core SYSTEM PRIVATE ${LAPACK_INCLUDE_DIR})
# Eigen's alignment would otherwise follow -march, and differ between a plugin and the host.
target_compile_definitions(bbilo_core PUBLIC EIGEN_MAX_ALIGN_BYTES=64 EIGEN_MAX_STATIC_ALIGN_BYTES=64)
target_link_libraries(bbilo_core
    PUBLIC $<BUILD_INTERFACE:fmt::fmt> $<BUILD_INTERFACE:Eigen3::Eigen>
    PRIVATE tomlplusplus::tomlplusplus Boost::filesystem PkgConfig::OpenBLAS PkgConfig::Uchardet Threads::Threads ${CMAKE_DL_LIBS}
        ${MUMPS_LIBRARY} ${METIS_LIBRARY} PkgConfig::Zip pugixml::pugixml)

# The host: from a spec to a run folder. Plugins do not link it, and it does not link LibTorch.
file(GLOB host_sources CONFIGURE_DEPENDS host/members/*.cpp host/modes/*.cpp host/balances/*.cpp host/experiment/*.cpp
    host/diagnostics/*.cpp host/storage/*.cpp host/run/*.cpp)
add_library(bbilo_host STATIC ${host_sources})
target_include_directories(bbilo_host PUBLIC host)
target_compile_definitions(bbilo_host PUBLIC BBILO_VERSION="${PROJECT_VERSION}")
target_link_libraries(bbilo_host
    PUBLIC bbilo::bbilo
    PRIVATE Boost::headers nlohmann_json::nlohmann_json hdf5::hdf5_hl hdf5::hdf5 Threads::Threads)

add_subdirectory(host/report)

file(GLOB command_sources CONFIGURE_DEPENDS tools/*/*.cpp)
add_executable(bbilo ${command_sources})
target_include_directories(bbilo PRIVATE tools)
target_link_libraries(bbilo PRIVATE bbilo_host bbilo_report CLI11::CLI11)
set(starter ${CMAKE_CURRENT_SOURCE_DIR}/tools/commands/starter)
bbilo_embed(bbilo starter_spec ${starter}/experiment.toml)
bbilo_embed(bbilo starter_data ${starter}/data.csv)
bbilo_embed(bbilo starter_project ${starter}/CMakeLists.txt.in)
bbilo_embed(bbilo starter_small_spec ${starter}/small/experiment.toml)
bbilo_embed(bbilo starter_small_data ${starter}/small/data.csv)
foreach(kind model architecture finetuner sampler)
    bbilo_embed(bbilo starter_${kind}_source ${starter}/${kind}/source.cpp.in)
    bbilo_embed(bbilo starter_${kind}_spec ${starter}/${kind}/experiment.toml.in)
endforeach()
# These run once a command, and their libraries' templates take long to optimise.
set_source_files_properties(tools/commands/main.cpp host/storage/summary.cpp PROPERTIES COMPILE_OPTIONS -O0)
