find_package(Torch REQUIRED)
if(TORCH_CXX_FLAGS MATCHES "_GLIBCXX_USE_CXX11_ABI=0")
    message(FATAL_ERROR "The LibTorch in ${Torch_DIR} has the pre-C++11 ABI; use a cxx11-abi one, in a new build folder")
endif()

bbilo_add_plugin(libtorch libtorch.cpp)
target_link_libraries(libtorch PRIVATE bbilo_neural torch_cpu c10)
