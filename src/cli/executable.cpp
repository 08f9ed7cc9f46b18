#include "cli/main.hpp"

int main(int count, char** arguments) {
  return epistep::cli::run_program({arguments, static_cast<std::size_t>(count)});
}
