add_subdirectory(equation)
