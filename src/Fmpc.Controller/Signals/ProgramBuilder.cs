namespace Fmpc.Controller.Signals;

/// <summary>
/// Collects a formula's instructions in postfix order. It folds constants, and merges a constant factor or summand into the
/// instruction before it, but only where that changes no rounding.
/// </summary>
internal sealed class ProgramBuilder
{
    private readonly List<Instruction> program = [];

    /// <summary>Where each operand that is still on the stack begins in the program.</summary>
    private readonly Stack<int> starts = [];

    public Instruction[] ToArray() => [.. program];

    public void Push(Instruction leaf)
    {
        starts.Push(program.Count);
        program.Add(leaf);
    }

    public void Negate() =>
        program[^1] = program[^1] with { Scale = -program[^1].Scale, Offset = 0 - program[^1].Offset };

    /// <summary>Applies an operation to the operands pushed last.</summary>
    public void Apply(Operation operation)
    {
        var instruction = new Instruction(operation);
        int operands = instruction.Operands;
        int left = operands == 2 ? starts.Pop() - 1 : program.Count - 1;
        bool leftIsNumber = program[left].Operation == Operation.Number;
        bool rightIsNumber = program[^1].Operation == Operation.Number;
        if (leftIsNumber && rightIsNumber)
        {
            double value = new FormulaSignal("", [.. program[^operands..], instruction]).ValueAt(0);
            program.RemoveRange(left, operands);
            program.Add(Instruction.Number(value));
        }
        else if ((leftIsNumber || rightIsNumber) && operation is Operation.Add or Operation.Multiply)
        {
            int position = leftIsNumber ? left : program.Count - 1;
            double number = program[position].Offset;
            program.RemoveAt(position);
            Merge(operation, number);
        }
        else
        {
            bool gated = operation == Operation.Multiply && (IsSwitch(program[left]) || IsSwitch(program[^1]));
            program.Add(gated ? new(Operation.Gate) : instruction);
        }
    }

    private static bool IsSwitch(Instruction instruction) => instruction.Operation is Operation.Step or Operation.Gate;

    private void Merge(Operation operation, double number)
    {
        if (program[^1].Offset != 0 || (operation == Operation.Multiply && Math.Abs(program[^1].Scale) != 1))
        {
            program.Add(new(Operation.Copy));
        }

        Instruction last = program[^1];
        program[^1] = operation == Operation.Add
            ? last with { Offset = number }
            : last with { Scale = last.Scale * number };
    }
}
