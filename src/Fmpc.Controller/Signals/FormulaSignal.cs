using System.Buffers;
using System.Runtime.CompilerServices;
using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Signals;

/// <summary>A formula, run on a stack of Taylor series. Immutable and thread-safe.</summary>
internal sealed class FormulaSignal : Signal
{
    private const int SpareRows = 2;
    private const int MaxStackEntries = 1024;

    private readonly string text;
    private readonly Instruction[] program;
    private readonly int rows;

    public FormulaSignal(string text, Instruction[] program)
    {
        this.text = text;
        this.program = program;
        int depth = SpareRows;
        foreach (Instruction instruction in program)
        {
            depth += 1 - instruction.Operands;
            rows = Math.Max(rows, depth);
        }
    }

    [SkipLocalsInit]
    public override void Evaluate(double time, Span<double> derivatives)
    {
        int size = rows * derivatives.Length;
        if (program is [{ Operation: Operation.Number } constant] && size > 0)
        {
            Dense.Clear(derivatives);
            derivatives[0] = constant.Offset;
        }
        else if (size > MaxStackEntries)
        {
            double[] rented = ArrayPool<double>.Shared.Rent(size);
            Run(time, derivatives, rented);
            ArrayPool<double>.Shared.Return(rented);
        }
        else if (size > 0)
        {
            Run(time, derivatives, stackalloc double[size]);
        }
    }

    public override string ToString() => text;

    private void Run(double time, Span<double> derivatives, Span<double> stack)
    {
        int length = derivatives.Length;
        Span<double> spare = stack[..length];
        Span<double> other = stack.Slice(length, length);
        int top = (SpareRows - 1) * length;
        foreach (Instruction instruction in program)
        {
            int operands = instruction.Operands;
            top += (1 - operands) * length;
            Span<double> a = stack.Slice(top, length);
            if (operands == 0)
            {
                bool isTime = instruction.Operation == Operation.Time;
                a[0] = isTime ? (instruction.Scale * time) + instruction.Offset : instruction.Offset;
                for (int k = 1; k < a.Length; k++)
                {
                    a[k] = isTime && k == 1 ? instruction.Scale : 0;
                }

                continue;
            }

            ReadOnlySpan<double> result = operands == 1
                ? Apply(instruction.Operation, a, spare, other)
                : Apply(instruction.Operation, a, stack.Slice(top + length, length), spare, other);
            for (int k = 0; k < a.Length; k++)
            {
                a[k] = instruction.Scale * result[k];
            }

            a[0] += instruction.Offset;
        }

        double factorial = 1;
        for (int k = 0; k < length; k++)
        {
            derivatives[k] = factorial * stack[top + k];
            factorial *= k + 1;
        }
    }

    /// <summary>
    /// A function of one operand. It may overwrite each of the rows, and returns the one that holds the result.
    /// </summary>
    private static Span<double> Apply(Operation operation, Span<double> a, Span<double> spare, Span<double> other)
    {
        switch (operation)
        {
            case Operation.Exp:
                Taylor.Exp(a, spare);
                return spare;
            case Operation.Sin or Operation.Cos or Operation.Sinh or Operation.Cosh:
                Taylor.SinCos(a, spare, other, hyperbolic: operation is Operation.Sinh or Operation.Cosh);
                return operation is Operation.Sin or Operation.Sinh ? spare : other;
            case Operation.Tan or Operation.Tanh:
                Taylor.Tan(a, spare, other, hyperbolic: operation == Operation.Tanh);
                return spare;
            case Operation.Sqrt:
                Taylor.Power(a, 0.5, spare, other);
                return spare;
            case Operation.Log or Operation.Log10:
                Combine(spare, operation == Operation.Log ? 1 : Math.Log(10), a, 0);
                Taylor.Integrate(a, operation == Operation.Log ? Math.Log(a[0]) : Math.Log10(a[0]), spare);
                return a;
            case Operation.Atan:
                Taylor.Integrate(a, Math.Atan(a[0]), OnePlusSquare(a, 1, spare));
                return a;
            case Operation.Asin or Operation.Acos:
                Taylor.Power(OnePlusSquare(a, -1, spare), 0.5, other, default);
                Combine(other, operation == Operation.Asin ? 1 : -1, other, 0);
                Taylor.Integrate(a, operation == Operation.Asin ? Math.Asin(a[0]) : Math.Acos(a[0]), other);
                return a;
            case Operation.Abs:
                Combine(a, a[Math.Min(Taylor.Leading(a), a.Length - 1)] < 0 ? -1 : 1, a, 0);
                return a;
            case Operation.Sign or Operation.Step or Operation.Floor:
                a[0] = double.IsNaN(a[0]) ? a[0]
                    : operation == Operation.Floor ? Math.Floor(a[0])
                    : operation == Operation.Sign ? Math.Sign(a[0])
                    : a[0] >= 0 ? 1 : 0;
                a[1..].Clear();
                return a;
            default:
                return a;
        }
    }

    /// <summary>
    /// A function of two operands. It may overwrite each of the rows, and returns the one that holds the result.
    /// </summary>
    private static Span<double> Apply(
        Operation operation, Span<double> a, Span<double> b, Span<double> spare, Span<double> other)
    {
        switch (operation)
        {
            case Operation.Add:
                AddScaled(a, 1, b);
                return a;
            case Operation.Gate when Taylor.Leading(a) == a.Length:
                return a;
            case Operation.Gate when Taylor.Leading(b) == b.Length:
                return b;
            case Operation.Multiply or Operation.Gate:
                Taylor.Multiply(a, b);
                return a;
            case Operation.Divide:
                Taylor.Divide(a, b);
                return a;
            case Operation.Power when Taylor.Leading(b[1..]) == b.Length - 1:
                Taylor.Power(a, b[0], spare, other);
                return spare;
            case Operation.Power:
                Taylor.Multiply(b, Apply(Operation.Log, a, spare, other));
                return Apply(Operation.Exp, b, spare, other);
            case Operation.Min or Operation.Max:
                return double.IsNaN(a[0])
                    ? a : double.IsNaN(b[0]) || Taylor.IsBelow(a, b) == (operation == Operation.Max) ? b : a;
            case Operation.Mod:
                AddScaled(a, -Math.Floor(a[0] / b[0]), b);
                return a;
            default:
                return Atan2(a, b, spare, other);
        }
    }

    /// <summary>
    /// The angle differs by a constant from atan(y/x) and from −atan(x/y); the one with the smaller quotient is used.
    /// </summary>
    private static Span<double> Atan2(Span<double> y, Span<double> x, Span<double> spare, Span<double> other)
    {
        double angle = Math.Atan2(y[0], x[0]);
        bool steep = Math.Abs(y[0]) > Math.Abs(x[0]);
        Span<double> quotient = steep ? x : y;
        Taylor.Divide(quotient, steep ? y : x);
        Combine(y, steep ? -1 : 1, Apply(Operation.Atan, quotient, spare, other), 0);
        y[0] = angle;
        return y;
    }

    private static Span<double> OnePlusSquare(ReadOnlySpan<double> a, double sign, Span<double> result)
    {
        a.CopyTo(result);
        Taylor.Multiply(result, a);
        Combine(result, sign, result, 1);
        return result;
    }

    /// <summary>result ← scale·a + offset.</summary>
    private static void Combine(Span<double> result, double scale, ReadOnlySpan<double> a, double offset)
    {
        for (int k = 0; k < a.Length; k++)
        {
            result[k] = scale * a[k];
        }

        result[0] += offset;
    }

    private static void AddScaled(Span<double> a, double scale, ReadOnlySpan<double> b)
    {
        for (int k = 0; k < a.Length; k++)
        {
            a[k] += scale * b[k];
        }
    }
}
