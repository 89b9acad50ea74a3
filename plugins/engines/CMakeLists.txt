bbilo_add_plugin(local local.cpp)
