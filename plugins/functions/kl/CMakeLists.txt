bbilo_add_plugin(kl kl.cpp)
target_include_directories(kl PRIVATE ..)
