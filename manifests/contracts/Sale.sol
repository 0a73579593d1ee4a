// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {Pausable} from "@openzeppelin/contracts/utils/Pausable.sol";
import {ReentrancyGuard} from "@openzeppelin/contracts/utils/ReentrancyGuard.sol";
import {Controller} from "./Controller.sol";

/// @notice Sells newly minted tokens for ether. The proceeds stay here until the owner withdraws them.
/// @dev There is no fallback, so a call with an unknown selector reverts instead of keeping the ether.
contract Sale is Ownable, Pausable, ReentrancyGuard {
    Controller public immutable controller;

    /// @notice Tokens for one ether.
    uint256 public rate;

    /// @notice The most wei that the sale takes in all. Zero means no cap.
    uint256 public cap;

    /// @notice The timestamp from which purchases are refused. Zero means never.
    uint256 public closingTime;

    /// @notice The wei taken so far, withdrawn or not.
    uint256 public raised;

    bool private _opened;

    event Opened();
    event RateSet(uint256 rate);
    event CapSet(uint256 cap);
    event ClosingTimeSet(uint256 closingTime);
    event Bought(address indexed buyer, uint256 paid, uint256 tokens);
    event Withdrawn(address indexed to, uint256 amount);

    error AlreadyOpened();
    error NotOpen();
    error ZeroRate();
    error NothingPaid();
    error CapExceeded(uint256 wanted, uint256 cap);
    error ZeroRecipient();
    error WithdrawalFailed(address to);

    constructor(Controller controller_, address owner_) Ownable(owner_) {
        controller = controller_;
    }

    receive() external payable {
        buy();
    }

    /// @notice Mints `rate` tokens to the sender for each ether sent.
    function buy() public payable nonReentrant whenNotPaused {
        if (!isOpen()) revert NotOpen();
        if (msg.value == 0) revert NothingPaid();
        uint256 total = raised + msg.value;
        if (cap != 0 && total > cap) revert CapExceeded(total, cap);
        raised = total;

        uint256 tokens = msg.value * rate;
        emit Bought(msg.sender, msg.value, tokens);
        controller.mint(msg.sender, tokens);
    }

    /// @notice Whether the sale has been opened and its closing time has not come. A pause does not close it.
    function isOpen() public view returns (bool) {
        return _opened && (closingTime == 0 || block.timestamp < closingTime);
    }

    function open() external onlyOwner {
        if (_opened) revert AlreadyOpened();
        if (rate == 0) revert ZeroRate();
        _opened = true;
        emit Opened();
    }

    function setRate(uint256 rate_) external onlyOwner {
        if (rate_ == 0) revert ZeroRate();
        rate = rate_;
        emit RateSet(rate_);
    }

    function setCap(uint256 cap_) external onlyOwner {
        cap = cap_;
        emit CapSet(cap_);
    }

    function setClosingTime(uint256 closingTime_) external onlyOwner {
        closingTime = closingTime_;
        emit ClosingTimeSet(closingTime_);
    }

    function pause() external onlyOwner {
        _pause();
    }

    function unpause() external onlyOwner {
        _unpause();
    }

    /// @notice Sends all the proceeds to `to`.
    /// @dev With `call`, because a Safe needs more than the 2,300 gas that `transfer` forwards.
    function withdraw(address payable to) external onlyOwner nonReentrant {
        if (to == address(0)) revert ZeroRecipient();
        uint256 amount = address(this).balance;
        emit Withdrawn(to, amount);
        (bool sent,) = to.call{value: amount}("");
        if (!sent) revert WithdrawalFailed(to);
    }
}
