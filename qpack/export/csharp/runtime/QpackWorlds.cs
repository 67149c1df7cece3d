// A world's receiver, and the render clock. Each belongs to one thread at a time.
using System;
using System.Collections.Generic;

namespace Qpack
{
    /// <summary>What a receiver has of one kind, whatever its fields.</summary>
    public abstract class Entities
    {
        /// <summary>As of the last Sample: how many there are, and their ids in rising order.</summary>
        public int Count { get; internal set; }
        public long[] Ids { get; private set; }

        /// <summary>As of the last Changes. An id that changed hands is removed and spawned.</summary>
        public readonly List<long> Spawned = new List<long>(), Removed = new List<long>(),
            Jumped = new List<long>(), Fleeting = new List<long>();

        internal Entities() { Ids = new long[0]; }

        internal abstract IntPtr Address { get; }
        internal abstract void Sample(IntPtr receiver, int kind, double time, Layout records);

        internal void Reserve(int count)
        {
            if (Ids.Length < count) Ids = new long[2 * count];
        }

        /// <summary>The place of an id in Ids and Values, or a negative number.</summary>
        public int IndexOf(long id)
        {
            for (int low = 0, high = Count; low < high;)
            {
                int middle = (low + high) / 2;
                if (Ids[middle] == id) return middle;
                if (Ids[middle] < id) low = middle + 1;
                else high = middle;
            }
            return -1;
        }
    }

    public sealed class Entities<T> : Entities where T : struct
    {
        readonly Schema<T> schema;
        T[] values = new T[0];

        /// <summary>The first Count are the entities. The next Sample writes over them.</summary>
        public T[] Values { get { return values; } }

        internal Entities(Schema<T> schema) { this.schema = schema; }

        internal override IntPtr Address { get { return schema.Address; } }

        internal override void Sample(IntPtr receiver, int kind, double time, Layout records)
        {
            int most = Native.qpack_host_most(receiver, kind) + 1;
            Reserve(most);
            records.Reserve((long)most * schema.Size);
            Count = Native.qpack_host_sample(receiver, kind, time, Ids, records.Bytes);
            if (values.Length < Count) Array.Resize(ref values, Ids.Length);
            for (int i = 0; i < Count; i++) schema.Read(records, i * schema.Size, ref values[i]);
        }
    }

    public abstract class WorldReceiver : IDisposable
    {
        public const int MaxAckSize = 80;

        readonly Layout records = new Layout();
        Entities[] kinds;
        IntPtr address;
        bool reliable;
        long[] changed = new long[0];

        internal WorldReceiver() { }

        internal void Start(Entities[] own, string world, bool isReliable, int maxEntities)
        {
            if (maxEntities < 1 || maxEntities > 1 << 24) throw new ArgumentOutOfRangeException("maxEntities");
            kinds = own;
            reliable = isReliable;
            byte[] description = Convert.FromBase64String(world);
            IntPtr[] schemas = Array.ConvertAll(kinds, kind => kind.Address);
            address = Native.qpack_host_receiver(schemas, schemas.Length, description, description.Length, reliable ? 1 : 0, maxEntities);
            if (address == IntPtr.Zero) throw new OutOfMemoryException();
        }

        ~WorldReceiver() { Dispose(); }

        /// <summary>Frees its memory now, and not when it is collected.</summary>
        public void Dispose()
        {
            if (address != IntPtr.Zero) Native.qpack_host_receiver_free(address);
            address = IntPtr.Zero;
            GC.SuppressFinalize(this);
        }

        IntPtr Open
        {
            get
            {
                if (address == IntPtr.Zero) throw new ObjectDisposedException("WorldReceiver");
                return address;
            }
        }

        // Passes a result on, once the call that made it can no longer be outrun by the finaliser.
        T Alive<T>(T result)
        {
            GC.KeepAlive(this);
            return result;
        }

        /// <summary>The newest tick that any datagram has come from, or -1 before the first.</summary>
        public double Tick { get { return Alive(Native.qpack_host_tick(Open)); } }

        /// <summary>Ok, Stale for a harmless duplicate or latecomer, or why it is refused.</summary>
        public Status TryReceive(byte[] bytes, int start, int count)
        {
            Native.CheckRange(bytes, start, count);
            return Alive((Status)Native.qpack_host_receive(Open, bytes, start, count));
        }

        /// <summary>False for a duplicate, or one too late. A bad one throws, and changes nothing.</summary>
        public bool Receive(byte[] bytes, int start, int count)
        {
            Status status = TryReceive(bytes, start, count);
            if (status == Status.Ok || status == Status.Stale) return status == Status.Ok;
            string hint = status == Status.NoRoom ? "a kind would be over maxEntities"
                : "it is damaged or out of turn, or the sender's world or reliable differs";
            throw new DecodeException("the datagram is refused (" + status + "): " + hint, status);
        }

        /// <summary>Writes an ack where there is room for MaxAckSize, and returns its size.</summary>
        public int Ack(byte[] bytes, int start = 0)
        {
            if (reliable) throw new EncodeException("a reliable link has no acks");
            Native.CheckRange(bytes, start, MaxAckSize);
            return Alive(Native.qpack_host_ack(Open, bytes, start));
        }

        /// <summary>Fills each kind with its newest values.</summary>
        public void State() { Sample(double.PositiveInfinity); }

        /// <summary>Fills each kind with its entities at a render time, in ticks.</summary>
        public void Sample(double time)
        {
            if (double.IsNaN(time)) throw new EncodeException("a render time must not be NaN");
            for (int kind = 0; kind < kinds.Length; kind++) kinds[kind].Sample(Open, kind, time, records);
            GC.KeepAlive(this);
        }

        /// <summary>Fills each kind's lists with what happened between two render times.</summary>
        public void Changes(double start, double end)
        {
            if (double.IsNaN(start) || double.IsNaN(end)) throw new EncodeException("a render time must not be NaN");
            for (int kind = 0; kind < kinds.Length; kind++)
            {
                int most = Native.qpack_host_most(Open, kind) + 1;
                if (changed.Length < most) changed = new long[2 * most];
                records.Reserve(most);
                int count = Alive(Native.qpack_host_changes(Open, kind, start, end, changed, records.Bytes));
                List(kinds[kind].Spawned, count, 1);
                List(kinds[kind].Removed, count, 2);
                List(kinds[kind].Jumped, count, 4);
                List(kinds[kind].Fleeting, count, 8);
            }
        }

        void List(List<long> ids, int count, int flag)
        {
            ids.Clear();
            for (int i = 0; i < count; i++)
                if ((records.Bytes[i] & flag) != 0) ids.Add(changed[i]);
        }
    }

    /// <summary>Turns the times at which ticks arrive into a smooth render time.</summary>
    public sealed class RenderClock
    {
        readonly IntPtr address;

        /// <summary>The rate is the server's ticks a second.</summary>
        public RenderClock(double rate, double margin = 1)
        {
            if (Finite(rate) <= 0 || Finite(margin) < 0)
                throw new EncodeException("rate must be positive, and margin not negative");
            address = Native.qpack_host_clock(rate, margin);
            if (address == IntPtr.Zero) throw new OutOfMemoryException();
        }

        ~RenderClock()
        {
            if (address != IntPtr.Zero) Native.qpack_host_free(address);
        }

        static double Finite(double number)
        {
            if (double.IsNaN(number) || double.IsInfinity(number))
                throw new EncodeException("a clock takes only finite numbers");
            return number;
        }

        /// <summary>Notes a receiver's Tick after a datagram. Now is in seconds.</summary>
        public void Observe(double tick, double now)
        {
            if (Finite(tick) >= 0) Native.qpack_host_clock_observe(address, tick, Finite(now));
            GC.KeepAlive(this);
        }

        public double Time(double now)
        {
            double time = Native.qpack_host_clock_time(address, Finite(now));
            GC.KeepAlive(this);
            return time;
        }
    }
}
