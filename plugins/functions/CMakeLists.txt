add_subdirectory(kl)
add_subdirectory(network)
