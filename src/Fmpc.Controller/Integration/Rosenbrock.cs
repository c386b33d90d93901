using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Integration;

/// <summary>
/// The L-stable method ROS34PW2 of Rang and Angermann, for stiff models. It is a W-method: it has order 3 with any
/// approximation of the Jacobian, so one Jacobian and one factorisation serve many steps.
/// </summary>
/// <param name="model">The model.</param>
/// <param name="sparsity">The pattern of ∂f/∂x. The default is what the model declares.</param>
internal sealed class Rosenbrock(IOdeModel model, Sparsity? sparsity = null) : StepMethod(model)
{
    private const double Gamma = 0.435866521508459;
    private const int StepsPerJacobian = 16;

    private static readonly double[][] Alpha =
        [[], [0.87173304301691801], [0.84457060015369423, -0.11299064236484185], [0, 0, 1]];
    private static readonly double[] Times = [.. Alpha.Select(row => row.Sum())];
    private static readonly double[][] Coupling =
        [[], [-0.87173304301691801], [-0.90338057013044082, 0.054180672388095326],
            [0.24212380706095346, -1.2232505839045147, 0.54526025533510214]];

    private static readonly double[] Weights = [0.24212380706095346, -1.2232505839045147, 1.5452602553351020, Gamma];
    private static readonly double[] LowerOrderWeights =
        [0.37810903145369372, -0.096042292212423178, 0.5, 0.2179332607542295];

    /// <summary>Makes the tables with the first instance. Otherwise the first stiff step would, within a solve.</summary>
    static Rosenbrock()
    {
    }

    private readonly StateJacobian jacobian = new(model, sparsity);
    private readonly Matrix stages = new(4, model.InitialState.Length);
    private readonly double[] coupled = new double[model.InitialState.Length];
    private double factoredStep;
    private double jacobianTime;
    private int stepsLeft;

    /// <summary>Makes the next step take a new Jacobian.</summary>
    public void ForgetJacobian() => stepsLeft = 0;

    public override bool Step(
        double time, double step, ReadOnlySpan<double> state, ReadOnlySpan<double> slope, ReadOnlySpan<double> input)
    {
        // A step that is tried again from the same point keeps its Jacobian. Elsewhere a new length is a sign that the
        // old one is stale.
        bool isStale = stepsLeft-- <= 0 || (step != factoredStep && time != jacobianTime);
        if ((isStale && !TakeJacobian(time, state, slope, input)) || (step != factoredStep && !Factor(step)))
        {
            ForgetJacobian();
            return false;
        }

        for (int i = 0; i < 4; i++)
        {
            state.CopyTo(End);
            Array.Clear(coupled);
            for (int j = 0; j < i; j++)
            {
                Dense.AddScaled(End, Alpha[i][j], stages[j]);
                Dense.AddScaled(coupled, Coupling[i][j] / Gamma, stages[j]);
            }

            if (i > 0 && !Model.Evaluate(time + (Times[i] * step), End, input, EndSlope, default))
            {
                return false;
            }

            // (I − hγJ)(k + v) = h·f + v is the stage equation without a product with J.
            Dense.Combine(stages[i], coupled, step, i == 0 ? slope : EndSlope);
            jacobian.Solve(stages[i]);
            Dense.AddScaled(stages[i], -1, coupled);
        }

        state.CopyTo(End);
        Array.Clear(Error);
        for (int i = 0; i < 4; i++)
        {
            Dense.AddScaled(End, Weights[i], stages[i]);
            Dense.AddScaled(Error, Weights[i] - LowerOrderWeights[i], stages[i]);
        }

        // The embedded method does not damp stiff modes as the main one does; this filter keeps them out of the estimate.
        jacobian.Solve(Error);
        return Model.Evaluate(time + step, End, input, EndSlope, EndOutputs);
    }

    private bool TakeJacobian(
        double time, ReadOnlySpan<double> state, ReadOnlySpan<double> slope, ReadOnlySpan<double> input)
    {
        stepsLeft = StepsPerJacobian - 1;
        factoredStep = 0;
        jacobianTime = time;
        return jacobian.Update(time, state, slope, input);
    }

    private bool Factor(double step)
    {
        factoredStep = step;
        return jacobian.Factor(step * Gamma);
    }
}
