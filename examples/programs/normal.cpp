// Prints N standard normals for a seed, one a line.
//   g++ -O2 -o normal examples/programs/normal.cpp
//   drawcheck check --command './normal {n} {seed}' --law 'norm()'

#include <cstdio>
#include <random>
#include <string>

int main(int argc, char** argv) {
    if (argc != 3) {
        std::fputs("usage: normal N SEED\n", stderr);
        return 2;
    }
    std::mt19937_64 engine(std::stoull(argv[2]));
    std::normal_distribution<double> normal;
    for (auto left = std::stoull(argv[1]); left > 0; --left) {
        std::printf("%.17g\n", normal(engine));  // 17 digits identify a double
    }
}
