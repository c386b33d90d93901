namespace Fmpc.Controller.Signals;

/// <summary>What an instruction does. The operations are in the order of their number of operands: none, one, two.</summary>
internal enum Operation
{
    Number,
    Time,

    Copy,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Exp,
    Log,
    Log10,
    Sqrt,
    Abs,
    Sign,
    Step,
    Floor,

    Add,
    Multiply,

    /// <summary>A product with a step: zero while the step is, even where the other factor is not defined.</summary>
    Gate,
    Divide,
    Power,
    Atan2,
    Min,
    Max,
    Mod,
}

/// <summary>
/// One step of a formula in postfix order. It replaces its operands on the stack by Scale · result + Offset.
/// </summary>
internal readonly record struct Instruction(Operation Operation, double Scale = 1, double Offset = 0)
{
    public int Operands => Operation < Operation.Copy ? 0 : Operation < Operation.Add ? 1 : 2;

    public static Instruction Number(double value) => new(Operation.Number, 1, value);
}
