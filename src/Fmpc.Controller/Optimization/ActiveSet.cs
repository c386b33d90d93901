using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// The bounds along which a Newton step must slide: inputs held at their minimum or maximum, and pieces held on the
/// sphere.
/// </summary>
internal sealed class ActiveSet(PlanBounds bounds, Grid grid, int inputs)
{
    private const double Off = -1;

    /// <summary>The pieces whose input touches a bound, and their number.</summary>
    private readonly int[] touched = new int[grid.Shape.Capacity];
    private int touching;

    /// <summary>For each input of each piece, whether it stays where it is.</summary>
    public bool[] IsHeld { get; } = new bool[grid.Shape.Capacity * inputs];

    /// <summary>
    /// For each piece on the sphere its Lagrange multiplier, which is the curvature that the sphere adds; negative for
    /// the others.
    /// </summary>
    public double[] Multipliers { get; } = new double[grid.Shape.Capacity];

    /// <summary>For each piece on the sphere, the unit normal among the inputs that are not held.</summary>
    public Matrix Normals { get; } = new(grid.Shape.Capacity, inputs);

    /// <summary>The number of active bounds.</summary>
    public int Count { get; private set; }

    /// <summary>Whether any piece is held on the sphere.</summary>
    public bool HasSphere { get; private set; }

    /// <summary>Activates the bounds that the plan touches and the gradient presses on.</summary>
    public void Choose(double[] plan, double[] gradient)
    {
        Array.Clear(IsHeld);
        Array.Fill(Multipliers, Off);
        touching = 0;
        Count = 0;
        HasSphere = false;
        for (int k = 0; k < grid.Pieces; k++)
        {
            if (!bounds[k].Touches(plan.AsSpan(k * inputs, inputs)))
            {
                continue;
            }

            touched[touching++] = k;
            HoldPressed(k, plan, gradient, 0);
            if (bounds[k].TouchesBall(plan.AsSpan(k * inputs, inputs)) && SetNormal(k, plan) is > 0 and double radius
                && -Dense.Dot(Normals[k], gradient.AsSpan(k * inputs)) / radius is > 0 and double multiplier)
            {
                Multipliers[k] = multiplier;
                HasSphere = true;
                HoldPressed(k, plan, gradient, multiplier);
                SetNormal(k, plan);
                Count++;
            }

            Count += IsHeld.AsSpan(k * inputs, inputs).Count(true);
        }
    }

    /// <summary>
    /// Activates the bounds that the plan touches and a step would cross. False if there are none; the step then slides
    /// exactly.
    /// </summary>
    public bool Block(double[] plan, double[] step)
    {
        int before = Count;
        foreach (int k in touched.AsSpan(0, touching))
        {
            for (int i = 0, at = k * inputs; i < inputs; i++, at++)
            {
                if (!IsHeld[at] && bounds[k].Blocks(i, plan[at], step[at]))
                {
                    IsHeld[at] = true;
                    Count++;
                }
            }

            if (bounds[k].TouchesBall(plan.AsSpan(k * inputs, inputs)) && SetNormal(k, plan) > 0)
            {
                double outward = Dense.Dot(Normals[k], step.AsSpan(k * inputs));
                if (Multipliers[k] >= 0)
                {
                    Dense.AddScaled(step.AsSpan(k * inputs), -outward, Normals[k]);
                }
                else if (outward > 0)
                {
                    Multipliers[k] = 0;
                    HasSphere = true;
                    Count++;
                }
            }
        }

        return Count > before;
    }

    /// <summary>Whether a step would cross a bound that the plan touches, or might, if that is the sphere.</summary>
    public bool WouldBlock(double[] plan, double[] step)
    {
        bool blocks = false;
        foreach (int k in touched.AsSpan(0, touching))
        {
            blocks |= bounds[k].TouchesBall(plan.AsSpan(k * inputs, inputs));
            for (int i = 0, at = k * inputs; i < inputs; i++, at++)
            {
                blocks |= bounds[k].Blocks(i, plan[at], step[at]);
            }
        }

        return blocks;
    }

    private void HoldPressed(int piece, double[] plan, double[] gradient, double multiplier)
    {
        for (int i = 0, at = piece * inputs; i < inputs; i++, at++)
        {
            IsHeld[at] = bounds[piece].Blocks(i, plan[at], -(gradient[at] + (multiplier * plan[at])));
        }
    }

    /// <summary>Returns the length of the part of the input that is not held.</summary>
    private double SetNormal(int piece, double[] plan)
    {
        Span<double> normal = Normals[piece];
        for (int i = 0, at = piece * inputs; i < inputs; i++, at++)
        {
            normal[i] = IsHeld[at] ? 0 : plan[at];
        }

        double length = Dense.Norm(normal);
        Dense.Scale(normal, length > 0 ? 1 / length : 0);
        return length;
    }
}
