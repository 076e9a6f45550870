#include "host/cli/program.hpp"

int main(int argc, char** argv) { return drmpc::run_program(argc, argv); }
