#include <bbilo/solver.hpp>

#include <algorithm>
#include <atomic>
#include <exception>
#include <thread>

// Null unless the BLAS in use is built on OpenMP.
extern "C" [[gnu::weak]] void omp_set_num_threads(int count);

namespace bbilo {

void Context::parallel(std::size_t count, const std::function<void(std::size_t)>& job) const {
    std::vector<std::exception_ptr> errors(count);
    std::atomic<std::size_t> next = 0;
    const auto work = [&] {
        // OpenMP keeps this setting for each thread. Without it, BLAS would spread a new thread's calls over the
        // cores, and round differently according to which thread took the job.
        if (omp_set_num_threads != nullptr) omp_set_num_threads(1);
        for (std::size_t i = next++; i < count; i = next++) {
            try {
                job(i);
            } catch (...) {
                errors[i] = std::current_exception();
                next = count;
            }
        }
    };
    {
        std::vector<std::jthread> others;
        for (std::size_t i = 1; i < std::min(threads, count); ++i) others.emplace_back(work);
        work();
    }
    for (const auto& error : errors) {
        if (error) std::rethrow_exception(error);
    }
}

}  // namespace bbilo
