using System.Runtime.InteropServices;

namespace Fmpc.Benchmarks.Acados;

/// <summary>
/// Full condensing unless it says partial. HPIPM runs in its mode SPEED, or SPEED_ABS where it says absolute.
/// </summary>
internal enum QpSolver { Daqp, FullHpipm, FullHpipmAbsolute, PartialHpipm, PartialHpipmAbsolute }

/// <summary>How acados solves. The layout is that of <c>Settings</c> in <c>driver.c</c>.</summary>
/// <param name="Tolerance">On all four residuals.</param>
/// <param name="Qp">The QP solver.</param>
/// <param name="Blocks">The stages that partial condensing leaves.</param>
/// <param name="WarmQp">1 to start each QP from the one before.</param>
/// <param name="FactoredCondensing">1 for the square-root form of the condensing.</param>
/// <param name="LineSearch">1 for backtracking on a merit function, 0 for full steps.</param>
/// <param name="Steps">The Runge–Kutta steps in a piece.</param>
/// <param name="Nodes">The cost's nodes in a piece.</param>
/// <param name="RealTime">1 for the real-time iteration: a single QP for each sample.</param>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct AcadosSettings(
    double Tolerance, QpSolver Qp, int Blocks, int WarmQp, int FactoredCondensing, int LineSearch, int Steps, int Nodes,
    int RealTime)
{
    /// <summary>The rows of targets for each piece; every number of nodes divides it.</summary>
    public const int MostNodes = 16;

    /// <summary>For the solution that both solvers are measured against.</summary>
    public static AcadosSettings Exact { get; } = new(1e-9, QpSolver.Daqp, 0, 0, 0, 0, MostNodes, MostNodes, 0);

    public override string ToString()
    {
        string qp = Qp switch
        {
            QpSolver.Daqp => "DAQP, full condensing",
            QpSolver.FullHpipm or QpSolver.FullHpipmAbsolute => "HPIPM, full condensing",
            _ => $"HPIPM, condensed to {Blocks} stages",
        };
        string mode = Qp is QpSolver.FullHpipmAbsolute or QpSolver.PartialHpipmAbsolute ? ", SPEED_ABS" : "";
        return $"{qp}{(FactoredCondensing == 1 ? " in square-root form" : "")}{mode}{(WarmQp == 1 ? ", warm QP" : "")}, "
            + $"{(LineSearch == 1 ? "line search" : "full steps")}, tolerance {Tolerance:0e0}, steps {Steps}, nodes {Nodes}";
    }
}
