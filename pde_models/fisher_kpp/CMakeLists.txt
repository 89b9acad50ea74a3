bbilo_add_plugin(fisher_kpp fisher_kpp.cpp)
