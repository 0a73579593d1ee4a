// Addresses are checksummed, and other hex is lower case with `0x`, in all that this layer returns.

/** JSON-RPC. Requests made in the same turn of the event loop travel in one batch. */
export interface Rpc {
  /** Rejects with `RpcError` for the node's own answer, and with `SlipwayError` once retries are used up. */
  request(method: string, params?: unknown[], options?: RequestOptions): Promise<unknown>;
  /** Each of the network's URLs alone, for questions that one may answer and another not. */
  nodes?: (Rpc & { name: string })[];
  /** Of one URL: the most calls that it has been found to take in a batch. */
  batchSize?(): number;
  /** How many calls have gone to the network so far, counting each in a batch. */
  calls?(): number;
  close(): void;
}

export interface RequestOptions {
  /** The caller has another way to find out, so the call is tried again only under a rate limit. */
  optional?: boolean;
}

/** An EIP-1193 provider. */
export interface Provider {
  request(args: { method: string; params?: unknown[] }): Promise<unknown>;
}

export interface Block {
  number: number;
  hash: string;
  timestamp: number;
  gasLimit: number;
  /** Absent on a chain without EIP-1559. */
  baseFee: bigint | undefined;
}

export interface ChainInfo {
  chainId: number;
  /** Absent where the node no longer serves block 0. */
  genesis: string | undefined;
  head: Block;
  /** The node's name and version, in its own words. */
  client?: string | undefined;
  /** The chain's time: the head's, or where no block is made without a transaction, that of the next block. */
  time: number;
  /** A development node that mines a block for each transaction. */
  onDemand: boolean;
  /** The newest rules that the node's EVM was seen to follow. Absent where it would not show. */
  hardfork?: 'berlin' | 'paris' | 'shanghai' | 'cancun' | 'prague' | 'osaka' | 'amsterdam' | undefined;
  /** The gas that the node was seen to charge for each of these beyond what a fork does. Absent where it would not show. */
  extraGas?: Record<'newSlot' | 'coldSlot' | 'coldAccount' | 'creation' | 'codeByte', number> | undefined;
  /** The kind of contract that prices a transaction's data on the parent chain, where this rollup has one. */
  l1FeeOracle?: 'op' | 'scroll' | undefined;
  /** What `block.number` is at the head, where it is not the head's own number. */
  evmBlock?: number | undefined;
  /** The head as the node gave it, for a fork to start from. */
  header?: Record<string, unknown> | undefined;
}

export interface Message {
  from?: string | undefined;
  /** Absent for a creation. */
  to: string | undefined;
  data: string;
  value?: bigint | undefined;
}

export interface Log {
  address: string;
  topics: string[];
  data: string;
}

export interface MinedLog extends Log {
  block: number;
  transaction: string;
}

export interface LogFilter {
  address: string;
  topics: (string | string[] | null)[];
  fromBlock: number;
}

/** From the first block to the last, both included. */
export type BlockRange = [from: number, to: number];

/** The matches of a filter in as many blocks as could be searched. */
export interface LogSearch {
  logs: MinedLog[];
  /** Absent if every block was searched. */
  gap?: SearchGap | undefined;
}

export interface SearchGap {
  /** The blocks that were not searched, oldest first. */
  ranges: BlockRange[];
  /** `budget`: the command's queries ran out, and the next one goes on. `refused`: no node serves these blocks. */
  kind: 'budget' | 'refused';
  reason: string;
}

export interface Receipt {
  hash: string;
  ok: boolean;
  block: number;
  blockHash: string;
  gasUsed: number;
  gasPrice: bigint;
  /** What a rollup took beside the price of gas, for posting the transaction to its parent chain. */
  l1Fee?: bigint | undefined;
  contractAddress: string | undefined;
  logs: Log[];
}

/** How a call ended. `data` is what it returned, or reverted with. */
export interface CallResult {
  ok: boolean;
  data: string;
  /** The node's words, where it failed: `execution reverted`, `out of gas`. */
  error?: string | undefined;
}

/** The chain at one block. */
export interface ChainView {
  /** The block's number and the chain's time. */
  now(): { block: number; time: number };
  call(message: Message): Promise<CallResult>;
  code(address: string): Promise<string>;
  storage(address: string, slot: string): Promise<string>;
  balance(address: string): Promise<bigint>;
  nonce(address: string): Promise<number>;
  /** Whether a read of its code has shown that an account has no balance and no nonce either. It asks nothing. */
  isEmpty?(address: string): Promise<boolean>;
  /** Reads slots that may be wanted later, if the node can give them all in one call. */
  prefetchSlots?(address: string, slots: string[]): Promise<(string | undefined)[]>;
  /** All the matches up to this block, in order. Where that is out of reach, it fails at once: `logs-unavailable`. */
  logs(filter: LogFilter): Promise<MinedLog[]>;
  /** The matches that the command's budget can find, searching the newest blocks first, and what was left out. */
  searchLogs(filter: LogFilter): Promise<LogSearch>;
}

/** One call in a trace. For a creation, `to` is the new address and `data` its code. */
export interface Frame extends CallResult {
  type: 'CALL' | 'STATICCALL' | 'DELEGATECALL' | 'CALLCODE' | 'CREATE' | 'CREATE2' | 'SELFDESTRUCT';
  from: string;
  to: string | undefined;
  input: string;
  value: bigint;
  gas: number;
  gasUsed: number;
  calls: Frame[];
  /** Its own logs, each with the number of its `calls` that came before. Only a fork's traces have them. */
  logs?: (Log & { position: number })[] | undefined;
  /** Set by `Fork.send`: on every trace if the fork records effects, and else as `checkEffect` asks. */
  diff?: StateDiff | undefined;
  /** For a whole transaction, where the network's prices are not the fork's: about the gas that it would use there. */
  networkGas?: number | undefined;
  /** For a whole transaction: it fails in the same second as those before it, and was traced a second later. */
  needsLaterBlock?: boolean | undefined;
}

export interface SlotChange {
  address: string;
  slot: string;
  before: string;
  after: string;
}

/** What one message changes. */
export interface StateDiff {
  slots: SlotChange[];
  /** Whether it changes any storage, balance or account. The sender's own nonce does not count. */
  changesState: boolean;
  /** What a slot held before, if the message read or wrote it. */
  wordBefore?: (address: string, slot: string) => string | undefined;
  /** Runs the message again, to find all that it hashes. Slow, and only while the fork runs. */
  preimages?: () => Promise<string[]>;
}

export interface SlotValue {
  address: string;
  slot: string;
  value: string;
}

/** One thing that a run did, in the contract whose storage it ran on. */
export type Act = { at: string } &
  /** It compared the sender's address with another. */
  (
    | { kind: 'compare'; other: string }
    | { kind: 'hash'; input: string }
    | { kind: 'load'; slot: string }
    | { kind: 'store'; slot: string; value: string }
    | { kind: 'call' | 'delegate' | 'static'; to: string; selector: string }
    /** `account`: it created a contract, or destroyed itself. */
    | { kind: 'log' | 'account' }
  );

/** A run, seen instruction by instruction. */
export interface Watched extends CallResult {
  acts: Act[];
  /** It took too many steps, and was stopped. */
  cut: boolean;
}

export interface SendOptions {
  /** If the message logs nothing, find out whether it changes anything, and put that on its trace. */
  checkEffect?: boolean;
  /** It is never sent by itself, so any gas limit will do under which it is mined here. */
  anyGas?: boolean;
}

export interface Rehearsed {
  receipt: Receipt;
  /** A gas limit, with its margin, under which the transaction did on the fork what its trace showed. */
  gas: number;
}

/** A private copy of a chain on which anyone can be impersonated and gas is free. As a view, it shows its head. */
export interface Fork extends ChainView {
  /** Runs a message without keeping its effects. */
  trace(message: Message & { from: string }): Promise<Frame>;
  /** Mines a message whose `trace` has just succeeded, at the sender's next nonce. */
  send(message: Message & { from: string }, trace: Frame, options?: SendOptions): Promise<Rehearsed>;
  /**
   * Tries messages side by side, keeping nothing. The network is then asked for what they read in a few calls, where one
   * after another would cost a call and a round trip for each slot. Absent without a real fork.
   */
  warmUp?(messages: Omit<Message, 'value'>[]): Promise<void>;
  /** What a message whose `trace` has just succeeded would change. Absent without a real fork. */
  diff?(message: Message & { from: string }): Promise<StateDiff>;
  /** Runs a message as if `slots` held these values, keeping nothing. Absent without a real fork. */
  watch?(message: Message & { from: string }, slots?: SlotValue[]): Promise<Watched>;
  /** A call with the gas of one transaction, for arguments on which a loop may never end. Absent without a real fork. */
  tryCall?(message: Message & { from: string }): Promise<CallResult>;
  /** The head as it would be with other code at one address. Absent without a real fork. */
  withCode?(address: string, code: string): ChainView;
  /** Returns the way back to the present state. */
  snapshot(): Promise<() => Promise<void>>;
  /** Mines a block at `time`, in which `block.number` is `block`: by default, what it will be by then on the network. */
  warp(time: number, block?: number): Promise<void>;
  /** About when `block.number` will be `block`. Absent without a real fork. */
  timeAt?(block: number): number;
  /** The slots of one contract that a message reads or writes. Absent without a real fork. */
  slotsRead?(message: Message & { from: string }, address: string): Promise<string[]>;
  /** Something that it has been asked to run and cannot imitate, if there was any. Absent without a real fork. */
  gap?(): Promise<string | undefined>;
  setStorage(address: string, slot: string, value: string): Promise<void>;
  /** Absent without a real fork. */
  setCode?(address: string, code: string): Promise<void>;
  setBalance(address: string, balance: bigint): Promise<void>;
  stop(): Promise<void>;
}
