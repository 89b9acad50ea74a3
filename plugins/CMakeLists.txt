add_subdirectory(finetuners)
add_subdirectory(optimizers)
