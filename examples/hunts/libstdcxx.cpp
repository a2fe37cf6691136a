// Prints draws from <random>:  libstdcxx LAW SEED COUNT [A [B]]
#include <cstdio>
#include <cstdlib>
#include <random>
#include <string>

template <class Law> int print(Law law, unsigned long seed, long count) {
    std::mt19937_64 engine(seed);
    for (long i = 0; i < count; ++i) {
        auto draw = law(engine);
        if constexpr (std::is_integral_v<decltype(draw)>) std::printf("%lld\n", (long long)draw);
        else std::printf("%.17g\n", double(draw));
    }
    return 0;
}

int main(int argc, char** argv) {
    if (argc < 4) return std::fputs("usage: libstdcxx LAW SEED COUNT [A [B]]\n", stderr), 2;
    using namespace std;
    using whole = long long;
    string law = argv[1];
    unsigned long seed = strtoul(argv[2], nullptr, 10);
    long count = atol(argv[3]);
    double a = argc > 4 ? atof(argv[4]) : 0, b = argc > 5 ? atof(argv[5]) : 0;
    whole n = argc > 4 ? atoll(argv[4]) : 0;

    if (law == "normal") return print(normal_distribution<>(), seed, count);
    if (law == "gamma") return print(gamma_distribution<>(a), seed, count);
    if (law == "student") return print(student_t_distribution<>(a), seed, count);
    if (law == "uniform_int") return print(uniform_int_distribution<whole>(0, n - 1), seed, count);
    if (law == "poisson") return print(poisson_distribution<whole>(a), seed, count);
    if (law == "geometric") return print(geometric_distribution<whole>(a), seed, count);
    if (law == "binomial") return print(binomial_distribution<whole>(n, b), seed, count);
    if (law == "default_engine") {
        default_random_engine engine(seed);
        uniform_real_distribution<> uniform;
        for (long i = 0; i < count; ++i) printf("%.17g\n", uniform(engine));
        return 0;
    }
    return fprintf(stderr, "unknown law %s\n", argv[1]), 2;
}
