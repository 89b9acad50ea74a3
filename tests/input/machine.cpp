#include "run/control_group.hpp"
#include "scratch.hpp"

#include <catch2/catch.hpp>

#include <cmath>

using namespace bbilo;

TEST_CASE_METHOD(Scratch, "the limits of a Slurm job are read from control groups of version 1") {
    write("proc/self/cgroup", "5:cpuset:/other\n4:memory:/slurm/job_7/step_0\n2:cpu,cpuacct:/slurm/job_7\n0::/\n");
    write("proc/self/mountinfo",
          "30 25 0:26 / /groups/memory rw,relatime shared:9 - cgroup cgroup rw,memory\n"
          "31 25 0:27 /slurm /groups/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n");
    write("groups/memory/slurm/job_7/step_0/memory.limit_in_bytes", "9223372036854771712\n");
    write("groups/memory/slurm/job_7/memory.limit_in_bytes", "4000000\n");
    write("groups/memory/slurm/job_8/memory.limit_in_bytes", "1000\n");
    for (const std::string group : {"groups/cpu,cpuacct/", "groups/cpu,cpuacct/job_7/"}) {
        write(group + "cpu.cfs_quota_us", group.ends_with("7/") ? "150000\n" : "-1\n");
        write(group + "cpu.cfs_period_us", "100000\n");
    }
    CHECK(group_limits(*this / "").bytes == 4e6);
    CHECK(group_limits(*this / "").cores == 1.5);
}

TEST_CASE_METHOD(Scratch, "the tightest limit of version 2 counts") {
    CHECK(std::isinf(group_limits(*this / "").bytes));
    write("proc/self/cgroup", "0::/a/b\n");
    write("proc/self/mountinfo", "30 25 0:26 / /sys/fs/cgroup rw - cgroup2 cgroup2 rw\n");
    write("sys/fs/cgroup/a/memory.max", "5000\n");
    write("sys/fs/cgroup/a/cpu.max", "max 100000\n");
    write("sys/fs/cgroup/a/b/memory.max", "max\n");
    write("sys/fs/cgroup/a/b/cpu.max", "300000 100000\n");
    CHECK(group_limits(*this / "").bytes == 5000);
    CHECK(group_limits(*this / "").cores == 3);
}
