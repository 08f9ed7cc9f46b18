// The whole public interface.
#pragma once

#include "epistep/analyze.hpp"
#include "epistep/compare.hpp"
#include "epistep/data.hpp"
#include "epistep/error.hpp"
#include "epistep/figure.hpp"
#include "epistep/fit.hpp"
#include "epistep/model.hpp"
#include "epistep/plots.hpp"
#include "epistep/report.hpp"
#include "epistep/run.hpp"
#include "epistep/scheme.hpp"
#include "epistep/solver.hpp"
#include "epistep/sweep.hpp"
#include "epistep/table.hpp"
#include "epistep/text.hpp"
#include "epistep/version.hpp"
