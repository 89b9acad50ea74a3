bbilo_add_plugin(local local.cpp)
bbilo_add_plugin(slurm slurm/client.cpp slurm/queue.cpp slurm/submission.cpp slurm/slurm.cpp)
