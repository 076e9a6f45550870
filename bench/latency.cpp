// drmpc_latency SCENARIO ITERATIONS STEPS NOISE SECONDS [KEY=VALUE...]: prints the time of each
// plan. The start is read from standard input. latency.py runs this, and explains the arguments.
#include <chrono>
#include <drmpc/controller.hpp>
#include <iostream>
#include <iterator>
#include <random>

namespace {

void time_plans(const std::vector<std::string>& words, const std::vector<double>& start) {
  drmpc::Controller controller(words.at(0), {words.begin() + 5, words.end()});
  const double noise = std::stod(words.at(3));
  const double seconds = std::stod(words.at(4));
  std::seed_seq seed{0};
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> fraction(-1, 1);
  std::vector<double> times;
  for (int iteration = 0; iteration < std::stoi(words[1]); ++iteration) {
    controller.begin_iteration();
    std::vector<double> x = start;
    for (int step = 0; step < std::stoi(words[2]) && !controller.arrived(x); ++step) {
      const auto began = std::chrono::steady_clock::now();
      const drmpc::ControlPlan& plan =
          seconds > 0 ? controller.plan(x, seconds) : controller.plan(x);
      const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - began;
      times.push_back(taken.count());
      for (std::size_t i = 0; i < x.size(); ++i)
        x[i] = plan.states[x.size() + i] + noise * fraction(random);
    }
    controller.end_iteration(!controller.arrived(x));
  }
  for (const double time : times) std::cout << time << '\n';
}

}  // namespace

int main(int count, char** arguments) {
  try {
    if (count < 6) throw std::invalid_argument("run it through bench/latency.py");
    time_plans({arguments + 1, arguments + count}, {std::istream_iterator<double>(std::cin), {}});
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 2;
  }
}
