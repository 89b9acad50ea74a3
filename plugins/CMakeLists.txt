add_subdirectory(finetuners)
add_subdirectory(optimizers)
add_subdirectory(functions)
